# The genetic algorithm (GA) of Lin, Hsieh and Huang, "Applying Genetic Algorithms for Multiradio
# Wireless Mesh Network Planning", compared with its baselines and with the exact model.
#
# Run it with "optmesh study ga --out FOLDER". The results are in docs/capacity-methods.md, and the
# keys of this file are explained in docs/studies.md.
format_version: 1
seeds: 10
work_limit: 60
quick: {seeds: 1, time_limit: 0.2}
methods:
  - {name: exact, seeds: 1, work_limit: 150}
  - ga
  - {name: dim, seeds: 1}
  - pso
  - hyacinth
  - {name: single-channel, seeds: 1}
experiments:
  # The grids of the paper's Figure 9, in each of its three types of problem. Type I limits the
  # radios per router, type II limits their total, and type III also places the gateways.
  - name: types
    instances:
      - {file: capacity-grid-2x2, label: "2×2, I"}
      - {file: capacity-grid-2x2-total, label: "2×2, II"}
      - {file: capacity-grid-2x2-place, label: "2×2, III"}
      - {file: capacity-grid-3x3, label: "3×3, I"}
      - {file: capacity-grid-3x3-total, label: "3×3, II"}
      - {file: capacity-grid-3x3-place, label: "3×3, III"}
      - {file: capacity-grid-4x4, label: "4×4, I"}
      - {file: capacity-grid-4x4-total, label: "4×4, II"}
      - {file: capacity-grid-4x4-place, label: "4×4, III"}
      - {file: capacity-grid-5x5, label: "5×5, I"}
      - {file: capacity-grid-5x5-total, label: "5×5, II"}
      - {file: capacity-grid-5x5-place, label: "5×5, III"}
      - {file: capacity-grid-6x6, label: "6×6, I"}
      - {file: capacity-grid-6x6-total, label: "6×6, II"}
      - {file: capacity-grid-6x6-place, label: "6×6, III"}
    tables:
      - {title: optima, values: [objective, bound], where: {method: exact}}
      - {title: throughput by grid (Figure 9), columns: method, values: objective}
      - {title: gaps, columns: method}
  # The 4×4 grid with one, two and three gateways, as in the paper's Figure 10. The radios and
  # channels are those of the bundled grids.
  - name: gateways
    instances:
      - label: "1 gateway, I"
        generate: {routers: 16, gateways: 1}
      - label: "1 gateway, II"
        generate: {routers: 16, gateways: 1, problem: {total_radios: 32}}
      - label: "1 gateway, III"
        generate: {routers: 16, gateways: 0, problem: {total_radios: 32, place_gateways: 1}}
      - label: "2 gateways, I"
        generate: {routers: 16, gateways: 2}
      - label: "2 gateways, II"
        generate: {routers: 16, gateways: 2, problem: {total_radios: 32}}
      - label: "2 gateways, III"
        generate: {routers: 16, gateways: 0, problem: {total_radios: 32, place_gateways: 2}}
      - label: "3 gateways, I"
        generate: {routers: 16, gateways: 3}
      - label: "3 gateways, II"
        generate: {routers: 16, gateways: 3, problem: {total_radios: 32}}
      - label: "3 gateways, III"
        generate: {routers: 16, gateways: 0, problem: {total_radios: 32, place_gateways: 3}}
    tables:
      - {title: optima, values: [objective, bound], where: {method: exact}}
      - {title: throughput by gateways (Figure 10), columns: method, values: objective}
      - {title: radios in use (Figure 11), columns: method, values: radios_used}
  # The throughput on the 4×4 grid of type I, with other numbers of radios and channels.
  - name: hardware
    instances:
      - generate: {routers: 16, radios: [2, 3], channels: [3, 4, 6]}
    methods: [{name: auto, seeds: 1, work_limit: 10}, ga, pso, hyacinth]
    tables:
      - {title: throughput, rows: [radios, channels], columns: method, values: objective}
