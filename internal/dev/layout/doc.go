// Package layout tests the shape of the repository: where packages stand, the
// direction of imports, which code is pure, and the links of the manual.
package layout
