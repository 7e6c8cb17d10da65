// Package grid builds one-dimensional meshes in space and time, and
// interpolates on them.
//
// A [Mesh] has chosen points exactly on nodes and is finest about its foci.
// [Times] has chosen dates exactly on steps. Both refine by splitting every cell
// alike, so the errors of successive meshes form a series that Richardson
// extrapolation can remove.
package grid
