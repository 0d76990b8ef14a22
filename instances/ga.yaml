# The genetic algorithm (GA) of Lin, Hsieh and Huang, "Applying Genetic Algorithms for Multiradio
# Wireless Mesh Network Planning", compared with its baselines and with the exact model.
#
# Run it with "optmesh study ga --out FOLDER". The results are in docs/capacity-methods.md, and the
# keys of this file are explained in docs/studies.md.
format_version: 1
seeds: 10
time_limit: 60
quick: {seeds: 1, time_limit: 1}
experiments:
  # Each method's gap on three grids, for each of the paper's three types of problem. Type I limits
  # the radios per router, type II limits their total, and type III also places the gateways.
  - name: types
    instances:
      - {file: capacity-grid-3x3, label: "3×3, I"}
      - {file: capacity-grid-3x3-total, label: "3×3, II"}
      - {file: capacity-grid-3x3-place, label: "3×3, III"}
      - {file: capacity-grid-4x4, label: "4×4, I"}
      - {file: capacity-grid-4x4-total, label: "4×4, II"}
      - {file: capacity-grid-4x4-place, label: "4×4, III"}
      - {file: capacity-grid-5x5, label: "5×5, I"}
      - {file: capacity-grid-5x5-total, label: "5×5, II"}
      - {file: capacity-grid-5x5-place, label: "5×5, III"}
    methods:
      - {name: exact, seeds: 1}
      - ga
      - {name: dim, seeds: 1}
      - pso
      - hyacinth
      - {name: single-channel, seeds: 1}
    tables:
      - {title: optima, values: [objective, bound, seconds], where: {method: exact}}
      - {title: gaps, columns: method}
  # The throughput on the 4×4 grid of type I, with other numbers of radios and channels.
  - name: hardware
    instances:
      - generate: {routers: 16, radios: [2, 3], channels: [3, 4, 6]}
    methods: [{name: auto, seeds: 1, time_limit: 10}, ga, pso, hyacinth]
    tables:
      - {title: throughput, rows: [radios, channels], columns: method, values: objective}
