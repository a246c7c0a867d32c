# Values for the prometheus-adapter Helm chart. They serve the metric that ../kubernetes/worker.yaml scales on.
rules:
  external:
    - seriesQuery: maas_queue_depth{namespace!=""}
      resources:
        overrides:
          namespace: {resource: namespace}
      name: {matches: "^.*$", as: maas_demand}
      metricsQuery: max(maas_queue_depth{<<.LabelMatchers>>} + maas_runs_active{<<.LabelMatchers>>})
