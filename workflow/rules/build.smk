rule fetch_entry:
    """Runs where Snakemake does, since compute nodes often have no network."""
    output:
        manifest=plan.manifest("fetch"),
    log:
        plan.log("fetch"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("fetch"),
    params:
        fingerprint=plan.fingerprint("build"),
    shell:
        call_stage("fetch")


rule build_system:
    """The minimised system."""
    input:
        entry=plan.fetched,
    output:
        manifest=plan.manifest("build"),
    log:
        plan.log("build"),
    conda:
        ENVIRONMENT
    threads: plan.threads("build")
    resources:
        **plan.resources("build"),
    params:
        fingerprint=plan.fingerprint("build"),
    shell:
        call_stage("build")


rule check_system:
    """For the target `build`. Later stages run the same check inside their own jobs."""
    input:
        built=plan.manifest("build"),
        libraries=plan.libraries,
    output:
        manifest=plan.manifest("check"),
    log:
        plan.log("check"),
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("check"),
    params:
        fingerprint=plan.fingerprint("check"),
    shell:
        call_stage("check")
