package kernel

// Stencil returns the weights of the left and right neighbours, at the given
// distances, in diffusion·u_xx + drift·u_x. Neither is negative.
func Stencil(diffusion, drift, toLeft, toRight float64) (left, right float64) {
	pull, push := float64(drift*toRight), float64(-drift*toLeft)
	twice, scale := greater(push, greater(pull, 2*diffusion)), 1/(toLeft*toRight*(toLeft+toRight))
	return (twice - pull) * toRight * scale, (twice - push) * toLeft * scale
}

// Stencils sets the [Stencil] of each of the nodes x but the first and the last.
func Stencils(left, right, diffusion, drift, x []float64) {
	n, j := len(x), 1
	left, right, diffusion, drift = left[:n], right[:n], diffusion[:n], drift[:n]
	if blocks := (n - 2) / Block * Block; vectorised && blocks > 0 {
		stencilAVX2(left[1:1+blocks], right[1:], diffusion[1:], drift[1:], x)
		j += blocks
	}
	for ; j < n-1; j++ {
		left[j], right[j] = Stencil(diffusion[j], drift[j], x[j]-x[j-1], x[j+1]-x[j])
	}
}
