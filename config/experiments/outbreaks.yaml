# Beyond the papers: recorded contacts, latent periods, immunity, and SIS with rewiring.
section: Contacts, latency and immunity
experiments:
  contact-timing:
    title: What the timing of contacts does
    question: >-
      In this made-up workplace, neighbouring teams meet in an order that runs against the infection.
      Do shuffled times, or a static network with the same contact time, see that?
    network:
      type: contacts
      path: ../data/workplace.csv
      directed: false
      time_unit: days
      order: [recorded, shuffled, aggregated]
    disease:
      type: sir
      infection_rate: {from: 10, to: 150, points: 8}
      infectious_period: {type: gamma, mean: 3, shape: 4}
    initial_nodes: [A1]
    runs: 1000
    plots: [{measure: mean_size, x_label: Infection rate (per day of contact)}]
    claims:
      - text: The recorded order infects fewer than shuffled times or the aggregated network
        source: epiflow
        measure: mean_size
        where: {network.order: [shuffled, aggregated], disease.infection_rate: {from: 50}}
        above: {where: {network.order: recorded}}

  latent-period:
    title: A latent period under rewiring
    question: It leaves R0 alone. Does it change the size, or only the pace?
    network: {type: erdos_renyi, n: 50000, mean_degree: 5}
    disease:
      type: sir
      infection_rate: 1.5
      latent_period: [null, {type: exponential, mean: 0.5}, {type: gamma, mean: 2, shape: 4}]
    evolution: {type: avoidance, rate: 4}
    initial_fraction: 0.01
    runs: 24
    trajectories: {until: 50, points: 201}
    plots: [{type: time_course}, {measure: final_size}]
    claims:
      - text: The limit gives the final size with a latent period
        source: epiflow
        measure: final_size
        equals: theory
        tolerance: 0.003

  immunity:
    title: Immunity at random, or for the best connected
    question: How much immunity stops an epidemic on a scale-free network?
    network: {type: power_law, n: 20000, exponent: 2.5, min_degree: 2, max_degree: 100}
    disease: {type: sir, infection_rate: 2}
    evolution: {type: avoidance, rate: 1}
    initial_immune: {fraction: {from: 0, to: 0.5, points: 11}, by: [random, degree]}
    initial_fraction: 0.005
    runs: 32
    plots: [{measure: mean_size}]
    claims:
      - text: The limit gives the final size with either kind of immunity
        source: epiflow
        measure: mean_size
        equals: theory
        tolerance: 0.003

  sis-bistability:
    title: SIS with rewiring is bistable
    question: Is there a range of rates where a few cases die out but an epidemic persists?
    network: {type: erdos_renyi, n: 2000, mean_degree: 20}
    disease: {type: sis, infection_rate: {from: 0.5, to: 6, points: 12}}
    evolution: {type: avoidance, rate: 100, target: susceptible}
    initial_fraction: [0.001, 1]
    max_time: 8
    runs: 12
    plots:
      - measure: late_density
        caption: >-
          Between the two thresholds the outcome depends on the start. Two first cases often die
          out by chance above the upper one too, and the simulated lower one is higher than predicted.
    claims:
      - text: At the same infection rate, the infection persists from everyone and not from a few
        source: Gross, D'Lima and Blasius (2006)
        measure: late_density
        where: {disease.infection_rate: 2, initial_fraction: 1}
        above: {where: {initial_fraction: 0.001}}

  who-infects-whom:
    title: Who infects whom
    question: Which Florentine families does an infection of the Medici reach?
    network: {type: dataset, name: florentine_families}
    disease: {type: sir, infection_rate: 1}
    evolution: {type: avoidance, rate: 1}
    initial_nodes: [Medici]
    infections: true
    runs: 2000
    plots: [{type: nodes, caption: "Every transmission is in infections.parquet."}]
