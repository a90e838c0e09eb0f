# Can avoiding the infected make outbreaks begin with a jump?
#
# People break their contacts with the infected, and then either find a new partner (rewiring) or
# do without (dropping). Both have the threshold 1.25. Just past it, outbreaks are small under
# dropping, but reach most of the people under rewiring.
# For other questions, see `epiflow init --help`.
title: My first study
seed: 1
experiments:
  rewiring:
    title: Rewiring makes the final size jump
    question: How large is a major outbreak, if broken contacts are replaced, and if they are not?
    # Your own network: {type: file, path: edges.csv}
    network: {type: erdos_renyi, n: 10000, mean_degree: 5}
    disease:
      type: sir
      infection_rate: [0.7, 1.5, 1.7, 2, 2.3, 2.6]  # per contact; a list is swept
      infectious_period: {type: exponential, mean: 1}
    evolution: {type: avoidance, rate: 4, rewire_probability: [0, 1]}
    initial_infected: 1
    runs: 200
    compare: [vanishing_start]  # the limit of an endless network, beside theory for this one
