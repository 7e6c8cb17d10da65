package main

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"syscall"
)

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // without it there is no match
	if model := regexp.MustCompile(`model name\s*: (.+)`).FindSubmatch(info); model != nil {
		return string(model[1])
	}
	return runtime.GOARCH
}

func peakMegabytes(process *os.ProcessState) string {
	return fmt.Sprintf("%.0f", float64(process.SysUsage().(*syscall.Rusage).Maxrss)*1024/1e6)
}
