format_version: 1
instances:
  - generate: {routers: 4, gateways: 1}
    problem: {objective: [throughput, fair]}
methods:
  - exact
  - {name: ga, options: {generations: 2}}
time_limit: 20
