THEORY = "{experiment}/theory-{part}"


rule theory:
    """Make one share of an experiment's predictions, skipping those that are stored."""
    input:
        jobs.path("task", THEORY),
        jobs.after(THEORY),
    output:
        jobs.path("done", THEORY),
    log:
        jobs.path("log", THEORY),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=jobs.memory(THEORY),
        runtime=jobs.minutes(THEORY),
    params:
        command=jobs.arguments(THEORY, SCRIPTS / "run_theory.py"),
    shell:
        "exec {params.command:q}"
