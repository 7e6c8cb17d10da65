//go:build !amd64 || purego

package kernel

func vectorSweeps() []Sweeps { return nil }
