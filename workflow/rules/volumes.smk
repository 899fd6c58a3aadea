rule find_volumes:
    """Each rung's volume at the target pressure."""
    input:
        equilibrated=plan.tuned,
    output:
        manifest=plan.manifest("volumes"),
    log:
        plan.log("volumes"),
    conda:
        ENVIRONMENT
    threads: plan.threads("volumes")
    resources:
        **plan.resources("volumes"),
    params:
        **plan.launch("volumes"),
    shell:
        call_dynamics("volumes")
