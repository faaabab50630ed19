// Package massdist holds no code. To compare two weighted point clouds, build
// them with package measure or load, and hand them to sinkhorn for unbalanced
// optimal transport, to discrepancy for MMD, or to wasserstein for exact transport.
package massdist
