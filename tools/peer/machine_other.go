//go:build !linux

package main

import (
	"os"
	"runtime"
)

func processor() string { return runtime.GOARCH }

func peakMegabytes(*os.ProcessState) string { return "measured on Linux only" }
