"""The paper's filter: the GGIW state, prediction, association and variational update.

The paper is Cheng, Cao, Yeo, Zhang and Fu, "Variational Bayesian Inference for Multiple Extended
Targets or Unresolved Group Targets Tracking" (arXiv 2407.15226). In array shapes, d is the number
of dimensions, n the number of targets, and m the number of points.
"""
