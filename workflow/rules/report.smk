REPORT = "report"


rule report:
    """Gather the claims, figures and tables of the study into one page."""
    input:
        jobs.path("task", REPORT),
        jobs.after(REPORT),
    output:
        jobs.path("done", REPORT),
        report(jobs.result("report.html"), category="Report"),
    log:
        jobs.path("log", REPORT),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=jobs.memory(REPORT),
        runtime=jobs.minutes(REPORT),
    params:
        command=jobs.arguments(REPORT, SCRIPTS / "run_report.py"),
    shell:
        "exec {params.command:q}"
