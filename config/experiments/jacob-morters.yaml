# Jacob and Mörters, "The spread of infections on evolving scale-free networks".
# The paper has no simulations. These are the experiments that its results imply.
experiments:
  extinction-against-n:
    title: "Jacob and Mörters: extinction on both sides of exponent 4"
    question: >-
      Theorem 1 says that extinction takes at most about √n for γ below 1/3 (degree exponent above
      4), and a time exponential in n for γ above 1/3.
    network:
      type: chung_lu
      n: {from: 100, to: 10000, points: 5, scale: log}
      beta: 0.15
      gamma: [0.2, 0.45, 0.55]
    disease: {type: sis, infection_rate: 1}
    evolution: {type: vertex_update, rate: 2}
    max_time: 200
    runs: 40
    plots:
      - measure: restricted_mean_extinction_time
        log_y: true
        caption: >-
          Finite n can contradict the bound, but cannot prove exponential growth: at γ = 0.45
          (exponent 3.2) the slow phase has barely begun at these sizes, and at γ = 0.55 the runs
          outlast max_time.
      - {type: survival, where: {network.n: 1000}, log_x: true}
    claims:
      - text: For exponent 6 the mean extinction time is below the explicit bound
        source: Jacob and Mörters, Theorem 1(b) and section 6.3
        measure: mean_extinction_time
        where: {network.gamma: 0.2}
        below: theory
      - text: For exponent 6, a hundred times the nodes take less than ten times as long
        source: Jacob and Mörters, Theorem 1(b)
        measure: mean_extinction_time
        where: {network.gamma: 0.2, network.n: 10000}
        below: {where: {network.n: 100}, times: 10}
      - text: For exponent 2.8, the infection outlasts the simulation at 10,000 nodes
        source: Jacob and Mörters, Theorem 1(a)
        measure: censored_fraction
        where: {network.gamma: 0.55, network.n: 10000}
        above: 0.8

  static-against-evolving:
    title: "Jacob and Mörters: static against evolving"
    question: At exponent 5, hubs keep a static network infected. Does updating release them?
    network:
      type: chung_lu
      n: {from: 300, to: 30000, points: 5, scale: log}
      beta: 0.15
      gamma: 0.25
    disease: {type: sis, infection_rate: 2}
    evolution: {type: vertex_update, rate: [0, 1]}
    max_time: 2000
    runs: 60
    plots:
      - measure: median_extinction_time
        log_y: true
        caption: >-
          Rate 0 is the static network. Its times are exponential in n in the end; these sizes only
          show that they grow faster.
      - {type: survival, where: {network.n: 30000}, log_x: true}
    claims:
      - text: Updating shortens the infection at exponent 5
        source: Jacob and Mörters, section 1
        measure: median_extinction_time
        where: {evolution.rate: 1, network.n: {from: 3000}}
        below: {where: {evolution.rate: 0}}

  metastable-density:
    title: "Jacob and Mörters: the metastable density beside mean field"
    question: How good is the mean-field density on a static and on an evolving network?
    network: {type: chung_lu, n: 3000, beta: 1, gamma: 0.4}
    disease: {type: sis, infection_rate: {from: 0.1, to: 0.8, points: 8}}
    evolution: {type: vertex_update, rate: [0, 1]}
    max_time: 40
    runs: 16
    plots:
      - measure: metastable_density
        caption: >-
          The density is averaged over the second half of the runs that survive. Theorem 1 makes it
          positive at every rate as n grows; at 3,000 nodes low rates die out all the same.
    claims:
      - text: Mean field overestimates the density on the static network
        source: epiflow
        measure: metastable_density
        where: {evolution.rate: 0, disease.infection_rate: {from: 0.4}}
        below: theory

  hub-holding-time:
    title: "Jacob and Mörters: how long a hub holds the infection"
    question: >-
      A hub of degree k should hold the infection for a time exponential in λ²k when static, and
      only proportional to λ²k when nodes update.
    network: {type: hub, n: 20000, degree: [20, 40, 60, 80, 100, 120, 160, 240, 320]}
    disease: {type: sis, infection_rate: 0.3}
    evolution: {type: vertex_update, rate: [0, 1]}
    initial_nodes: [0]
    max_time: 1000
    runs: 200
    plots:
      - measure: restricted_mean_extinction_time
        log_y: true
        caption: >-
          The hub's neighbours are drawn afresh at each update. Static hubs above degree 120 outlast
          max_time, so the exponential growth can be followed only up to there.
    claims:
      - text: With updating, doubling a hub's degree does not triple its holding time
        source: Jacob and Mörters, section 3
        measure: mean_extinction_time
        where: {evolution.rate: 1, network.degree: 320}
        below: {where: {network.degree: 160}, times: 3}
      - text: Without updating, doubling it multiplies the time by more than five
        source: Jacob and Mörters, section 3
        measure: restricted_mean_extinction_time
        where: {evolution.rate: 0, network.degree: 120}
        above: {where: {network.degree: 60}, times: 5}

  dominating-process:
    title: "Jacob and Mörters: the true process under the dominating one"
    question: Their proof bounds the infection by a three-state process. How much does that give away?
    network: {type: chung_lu, n: 1000, beta: 0.15, gamma: 0.2}
    disease: {type: sis, infection_rate: 1}
    evolution: {type: vertex_update, rate: 2}
    process: [network, dominating]
    runs: 400
    trajectories: {until: 12, points: 61}
    plots:
      - type: survival
        caption: The order holds at every n; how far apart the curves are depends on n and the rates.
      - {type: time_course}
    claims:
      - text: The dominating process outlasts the true one
        source: Jacob and Mörters, Proposition 1
        measure: mean_extinction_time
        where: {process: dominating}
        above: {where: {process: network}}
      - text: The dominating process keeps to the bound too
        source: Jacob and Mörters, section 6.3
        measure: mean_extinction_time
        where: {process: dominating}
        below: theory
