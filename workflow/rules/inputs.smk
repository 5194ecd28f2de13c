"""The inputs as they were read, and the SUMO network."""


localrules:
    record_corridor,
    record_config,
    record_published,


rule record_corridor:
    """Every later rule reads this copy, which is rewritten only when a value changes."""
    output:
        CORRIDOR,
    params:
        corridor=lambda w: as_json(study(w).corridor),
    log:
        "results/{name}/logs/record_corridor.log",
    script:
        "../scripts/record_corridor.py"


rule record_config:
    output:
        "results/{name}/inputs/config.yaml",
    params:
        config=lambda w: study(w).resolved_config,
    log:
        "results/{name}/logs/record_config.log",
    script:
        "../scripts/record_config.py"


rule record_published:
    output:
        "results/{name}/plans/published.json",
    params:
        plan=lambda w: as_json(study(w).published),
        scoring=lambda w: study(w).scoring,
    log:
        "results/{name}/logs/record_published.log",
    script:
        "../scripts/record_published.py"


rule build_network:
    input:
        corridor=ancient(CORRIDOR),
    output:
        network=NETWORK,
        stops="networks/{name}/stops.add.xml",
    params:
        corridor=used("network", lambda w: {}),
        code=code_hash("sumo"),
    log:
        "results/{name}/logs/build_network.log",
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/build_network.py"
