# Does it matter when recorded contacts happened?
#
# workplace.csv is a made-up record of who met whom, and when, in an office of 48 people. A static
# network of the same contacts lets the infection use a meeting that was already over. At high
# rates it infects nearly everyone, where the record itself gives about two thirds.
title: Recorded contacts
seed: 1
experiments:
  contacts:
    title: A week in an office
    question: How many does one case infect in a week, and would a static network say the same?
    network:
      type: contacts
      path: workplace.csv
      time_unit: days  # of the rates, the periods and the results
      directed: false  # `source` and `target` are in no particular order
      order: [recorded, aggregated]  # the latter spreads each pair's contact over the whole week
    disease:
      type: sir
      infection_rate: [20, 30, 40, 60, 80, 100]  # per day of contact
      infectious_period: {type: gamma, mean: 3, shape: 3}
    initial_infected: 1
    runs: 1000
    theory: none  # there is none for recorded contacts
    plots:
      - {measure: mean_size, x_label: Infections per day of contact}
    claims:
      - text: The static network overstates the outbreak.
        measure: mean_size
        where: {network.order: aggregated, disease.infection_rate: {from: 40}}
        above: {where: {network.order: recorded}}
