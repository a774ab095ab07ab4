"""Everything that ties the model to Clawpack: solvers, controller, frames and plots."""
