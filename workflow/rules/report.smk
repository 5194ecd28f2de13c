"""Tables, figures and the page. Nothing here solves, or runs SUMO."""


def table(path):
    return report(
        f"results/{{name}}/{path}.csv",
        caption=f"../report/{Path(path).name}.rst",
        category="{name}",
        subcategory="Tables",
        labels={"table": Path(path).name},
    )


def pictures(folder, title):
    return report(
        directory(f"results/{{name}}/{folder}"),
        patterns=["{figure}.png"],
        caption=f"../report/{folder}.rst",
        category="{name}",
        subcategory=title,
        labels={"figure": "{figure}"},
    )


rule write_tables:
    input:
        result_files,
    output:
        [table(name) for name in ("comparison", "trips", "waits", "sweeps")],
        [table(f"tables/{name}") for name in ("plans", "delays")],
        [f"results/{{name}}/tables/{name}.tex" for name in ("plans", "delays", "comparison")],
        summary="results/{name}/summary.txt",
    params:
        contents=lambda w: study(w).contents,
        code=code_hash("write_tables"),
    log:
        "results/{name}/logs/write_tables.log",
    group:
        "report"
    threads: 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(10, 0.5),
    script:
        "../scripts/write_tables.py"


rule plot_figures:
    input:
        result_files,
    output:
        pictures("figures", "Figures"),
    params:
        contents=lambda w: study(w).contents,
        captions=FIGURES,
        code=code_hash("plot_figures"),
    log:
        "results/{name}/logs/plot_figures.log",
    group:
        "report"
    threads: 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(10, 0.5),
    script:
        "../scripts/plot_figures.py"


rule plot_time_space:
    input:
        scheme_files,
    output:
        pictures("time_space", "Time-space diagrams"),
    params:
        contents=lambda w: study(w).contents | {"sweeps": {}},
        caption=TIME_SPACE,
        code=code_hash("plot_time_space"),
    log:
        "results/{name}/logs/plot_time_space.log",
    group:
        "report"
    threads: 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(10, 0.5),
    script:
        "../scripts/plot_time_space.py"


rule write_page:
    input:
        result_files,
        "results/{name}/inputs/config.yaml",
    output:
        report(
            "results/{name}/report.html",
            caption="../report/page.rst",
            category="{name}",
            subcategory="Report",
            labels={"page": "report.html"},
        ),
    params:
        contents=lambda w: study(w).contents,
        code=code_hash("write_page"),
    log:
        "results/{name}/logs/write_page.log",
    group:
        "report"
    threads: 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(10, 0.5),
    script:
        "../scripts/write_page.py"
