rule build_library:
    """Pseudo-PMFs from structures, once for each recipe. Local, since it may download them."""
    output:
        manifest=plan.library_path("built.json"),
    log:
        plan.library_path("library.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: plan.library_threads
    resources:
        **plan.library_resources(),
    shell:
        call_stage("library", " --library {wildcards.library}")
