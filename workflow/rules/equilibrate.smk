rule equilibrate_system:
    """One unbiased replica, from which every other starts."""
    input:
        built=plan.manifest("build"),
        libraries=plan.libraries,
    output:
        manifest=plan.manifest("equilibrate"),
    log:
        plan.log("equilibrate"),
    conda:
        ENVIRONMENT
    threads: plan.threads("equilibrate")
    resources:
        **plan.resources("equilibrate"),
    params:
        **plan.launch("equilibrate"),
    shell:
        call_dynamics("equilibrate")
