// Package scenario tests the whole receiver between a simulated Box, disk and
// backend, on virtual time and through its exported API alone.
package scenario
