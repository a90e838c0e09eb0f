NETWORKS = "{experiment}/networks"


rule networks:
    """Read an experiment's network files, and generate the graphs that its points share."""
    input:
        jobs.path("task", NETWORKS),
        jobs.after(NETWORKS),
    output:
        jobs.path("done", NETWORKS),
    log:
        jobs.path("log", NETWORKS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=jobs.memory(NETWORKS),
        runtime=jobs.minutes(NETWORKS),
    params:
        command=jobs.arguments(NETWORKS, SCRIPTS / "run_networks.py"),
    shell:
        "exec {params.command:q}"
