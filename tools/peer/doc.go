// Command peer races Tripline with QuantLib, and prints times and errors as Markdown. From the repository's root:
//
//	go run -C tools ./peer
//
// It installs nothing. QuantLib's tables need a Python that can import QuantLib 1.29 or
// later, such as Debian's /usr/bin/python3 with the package quantlib-python.
// The flag -h lists ways to shorten the run. For the race on several assets alone, add -tables assets,scaling.
package main
