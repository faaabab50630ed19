// Package massdist holds no code. Its packages compare weighted point clouds:
//
//   - measure builds the clouds, and load reads them from files.
//   - sinkhorn solves regularised unbalanced transport, and flow says what its plan does.
//   - wasserstein solves exact transport.
//   - discrepancy takes the MMD under a kernel of package kernel, and tests two samples.
//   - pairwise compares many clouds, and barycenter averages them.
//   - nomass has the answers for a side without mass.
//   - theory evaluates the inequalities between the distances.
//   - fastsum offers the kernel sums themselves, and cnfft binds NFFT3.
//
// docs/go.md has code for each task.
package massdist
