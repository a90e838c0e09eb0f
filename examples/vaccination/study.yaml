# Whom should we vaccinate?
#
# Most people here have few contacts, and some have many. The vaccine protects fully, and is given
# before the first case. Given to the best connected fifth it prevents the epidemic; given to a
# fifth at random, it still lets nearly half of the people be infected.
title: Whom to vaccinate
seed: 1
experiments:
  vaccination:
    title: Vaccinating at random, or the best connected first
    question: There are doses for only some of the people. Who should get them?
    network: {type: power_law, n: 20000, exponent: 3, min_degree: 4, max_degree: 70}
    disease:
      type: sir
      infection_rate: 0.08  # per contact and day
      infectious_period: {type: exponential, mean: 5}  # days
    initial_immune:
      fraction: [0, 0.025, 0.05, 0.2, 0.3, 0.4]
      by: [random, degree]  # a person's degree is their number of contacts
    initial_infected: 40
    runs: 20
    plots:
      - {measure: mean_size, x_label: Fraction vaccinated}
    claims:
      - text: Vaccinating the best connected fifth does more than vaccinating two fifths at random.
        measure: mean_size
        where: {initial_immune.by: degree, initial_immune.fraction: 0.2}
        below: {where: {initial_immune.by: random, initial_immune.fraction: 0.4}}
