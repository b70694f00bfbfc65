"""Planning an experiment by simulation. `study.plan_experiment` is the way in."""
