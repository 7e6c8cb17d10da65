package solvers

import (
	"fmt"
"os"
"github.com/tripline-quant/tripline/pde"
	"strconv"
	"strings"
)

var tuned = func() map[string]float64 {
	m := map[string]float64{}
	for _, kv := range strings.Fields(os.Getenv("TUNE")) {
		k, v, _ := strings.Cut(kv, "=")
		m[k], _ = strconv.ParseFloat(v, 64)
	}
	return m
}()

func tune(name string, d float64) float64 {
	if v, ok := tuned[name]; ok {
		return v
	}
	return d
}

var debugging = os.Getenv("DEBUG") != ""

func debug(c *climb, u *pde.Solution) {
	if debugging {
if c.rung == 0 && os.Getenv("NODES") != "" {fmt.Printf("%.4g\n", u.Nodes)}
		p := &c.prices[0]
		fmt.Printf("   N%-5d M%-5d %.9f ch %9.2e gap %9.2e lim %.9f | gaps %9.2e %9.2e ch %9.2e %9.2e", len(u.Nodes), c.job.Times.Steps(), p[0], p.change(), p.gap(0), p.limit(), c.prices[1].gap(0), c.prices[2].gap(0), c.prices[1].change(), c.prices[2].change())
		for i := range c.states {
			r, _ := u.Contact(i)
			fmt.Printf(" %.5g", r)
		}
		fmt.Println(u.Work.Irregular, c.rough)
	}
}

