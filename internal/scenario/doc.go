// Package scenario is the main test suite. It tests the whole receiver between a simulated Box, disk and backend, on virtual time
// and through its exported API alone. world_test.go sets that up, and model_test.go has the model-based test.
package scenario
