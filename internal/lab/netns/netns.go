// Package netns runs a program in Linux namespaces of its own, and makes further
// network namespaces there. None has a name or a file, so the kernel removes
// them, with their links, routes and processes, however the program ends.
package netns

import "errors"

// ErrUnavailable is wrapped by the error of a machine that does not allow namespaces.
var ErrUnavailable = errors.New("network namespaces are not available")
