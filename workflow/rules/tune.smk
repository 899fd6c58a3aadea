rule tune_ladder:
    """The pilot that places the rungs of `replicas: auto`."""
    input:
        equilibrated=plan.manifest("equilibrate"),
    output:
        manifest=plan.manifest("tune"),
    log:
        plan.log("tune"),
    conda:
        ENVIRONMENT
    threads: plan.threads("tune")
    resources:
        **plan.resources("tune"),
    params:
        **plan.launch("tune"),
    shell:
        call_dynamics("tune")
