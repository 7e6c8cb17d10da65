// Command peer runs QuantLib and Tripline on the same books, and prints their times
// and errors as Markdown. From the repository's root:
//
//	go run -C tools ./peer
//
// It installs nothing. It needs a Python that can import QuantLib 1.29 or later,
// such as Debian's /usr/bin/python3 with the package quantlib-python. The flag -h
// lists ways to shorten the run.
package main
