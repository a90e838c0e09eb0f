# How large will an outbreak be, and where is the threshold?
#
# One case enters 10,000 people, who have 8 contacts on average. Below the threshold, a rate of
# 0.029, it dies out. At 0.05 it takes off four times in ten, and then infects 64%.
# For each rate's R0, see theory_r0 in results/outbreak/summary.csv.
title: Size and threshold
seed: 1
experiments:
  outbreak:
    title: The size of an outbreak, and its chance
    question: How likely is one case to start a major outbreak, and how many does that infect?
    network: {type: erdos_renyi, n: 10000, mean_degree: 8}
    disease:
      type: sir
      infection_rate: [0.01, 0.02, 0.04, 0.05, 0.06, 0.08, 0.1]  # per contact and day
      infectious_period: {type: exponential, mean: 5}  # days
    initial_infected: 1
    runs: 500
    plots:
      - {measure: final_size}
      - {measure: outbreak_probability}
    claims:
      - text: Theory gives the size of a major outbreak.
        measure: final_size
        where: {disease.infection_rate: {from: 0.04}}
        equals: theory
        tolerance: 0.005
