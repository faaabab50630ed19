// Package massdist compares two weighted point clouds, of up to millions of points and of unequal mass.
//
// [Transport] finds how much mass moves from one cloud to the other, how far, and how much is created and
// destroyed. [MMD] measures their maximum mean discrepancy, and tests whether two samples differ.
// A field that is left zero takes the default of the command massdist.
//
// An answer meets its tolerance or comes with an error. One that is right, but may not be what was meant,
// comes with warnings. Those are values of package notice, with a code and the settings that cure them.
//
// The other packages:
//
//   - measure builds the clouds, and load reads them from files.
//   - kernel has the kernels for MMD and for fastsum.
//   - pairwise compares many clouds, and barycenter averages them.
//   - theory evaluates the inequalities between the distances.
//   - sinkhorn, wasserstein and discrepancy are the solvers behind this package, with finer controls.
//   - fastsum offers the kernel sums themselves, and cnfft binds NFFT3.
//
// docs/go.md has code for each task.
package massdist
