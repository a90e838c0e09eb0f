PLOT = "{experiment}/plot"


rule plot:
    """Draw an experiment's figures from its tables."""
    input:
        jobs.path("task", PLOT),
        jobs.after(PLOT),
    output:
        jobs.path("done", PLOT),
        report(
            directory(str(jobs.folder.previews("{experiment}"))),
            patterns=["{figure}.png"],
            category="{experiment}",
            labels={"result": "{figure}"},
        ),
    log:
        jobs.path("log", PLOT),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=jobs.memory(PLOT),
        runtime=jobs.minutes(PLOT),
    params:
        command=jobs.arguments(PLOT, SCRIPTS / "run_plot.py"),
    shell:
        "exec {params.command:q}"
