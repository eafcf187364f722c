// Package layout tests the shape of the repository: the direction of imports,
// and that the pages of the manual link to files that exist.
package layout
