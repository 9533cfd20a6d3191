package main

import (
	"fmt"
	"html"
	"math"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/load"
)

// The layout, in pixels: a column for each scenario, with its latencies above its levels.
const (
	leftMargin    = 70
	columnWidth   = 250
	columnGap     = 30
	latencyTop    = 100
	latencyHeight = 200
	levelsTop     = 320
	levelsHeight  = 70
	legendTop     = 440
	chartHeight   = 460
	legendSpacing = 160
)

// The latency axis is logarithmic.
const (
	axisFloor   = time.Millisecond
	axisDecades = 5
)

const (
	inkColour  = "#222222"
	gridColour = "#dddddd"
	p50Colour  = "#999999"
	lateColour = "#c0392b"
)

var levelColours = [load.Levels]string{"#2166ac", "#92c5de", "#f4a582", "#b2182b"}

// canvas is an SVG document being written.
type canvas struct {
	strings.Builder
}

// chart draws each second of each scenario as SVG.
func chart(opts options, base baseline, results []result) string {
	c := &canvas{}
	width := leftMargin + len(results)*(columnWidth+columnGap)
	fmt.Fprintf(c, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif">`+"\n",
		width, chartHeight)
	c.rect(0, 0, float64(width), chartHeight, "white")
	c.text(leftMargin, 28, 16, "start", fmt.Sprintf("%.0f reads a second: %g times the capacity at full quality", opts.Factor*base.capacity, opts.Factor))
	for decade := range axisDecades + 1 {
		mark := axisFloor * time.Duration(math.Pow10(decade))
		c.text(leftMargin-8, latencyY(mark)+4, 12, "end", latency(mark))
	}
	c.text(leftMargin-8, levelsTop+levelsHeight/2-3, 12, "end", "share of")
	c.text(leftMargin-8, levelsTop+levelsHeight/2+11, 12, "end", "answers")
	for i := range results {
		c.column(float64(leftMargin+i*(columnWidth+columnGap)), &results[i])
	}
	c.legend()
	c.WriteString("</svg>\n")
	return c.String()
}

func (c *canvas) column(left float64, r *result) {
	c.text(left, latencyTop-34, 14, "start", r.name)
	c.text(left, latencyTop-14, 12, "start",
		fmt.Sprintf("%d connections, %s within %s", r.connections, percent(r.onTimeShare()), latency(targetLatency)))
	for decade := range axisDecades + 1 {
		c.rect(left, latencyY(axisFloor*time.Duration(math.Pow10(decade))), columnWidth, 1, gridColour)
	}
	c.rect(left, latencyY(targetLatency), columnWidth, 1, lateColour)
	c.curve(left, r.seconds, 50, p50Colour)
	c.curve(left, r.seconds, 99, inkColour)

	step := columnWidth / float64(len(r.seconds))
	for i, second := range r.seconds {
		y := float64(levelsTop + levelsHeight)
		for level := range load.Level(load.Levels) {
			if height := levelsHeight * second.levelShare(level); height > 0 {
				y -= height
				c.rect(left+step*float64(i), y, step*0.9, height, levelColours[level])
			}
		}
	}
	const axisY = levelsTop + levelsHeight + 16
	c.text(left, axisY, 12, "start", "0")
	c.text(left+columnWidth/2, axisY, 12, "middle", "time of the answer")
	c.text(left+columnWidth, axisY, 12, "end", fmt.Sprintf("%d s", len(r.seconds)))
}

func (c *canvas) curve(left float64, seconds []tally, percentile float64, colour string) {
	var points []string
	for i, second := range seconds {
		if second.latencies.Count() > 0 {
			x := left + columnWidth*(float64(i)+0.5)/float64(len(seconds))
			points = append(points, fmt.Sprintf("%.1f,%.1f", x, latencyY(second.latencies.Percentile(percentile))))
		}
	}
	fmt.Fprintf(c, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`+"\n", strings.Join(points, " "), colour)
}

func (c *canvas) legend() {
	x := float64(leftMargin)
	for _, curve := range []struct{ name, colour string }{{"p99", inkColour}, {"p50", p50Colour}} {
		c.rect(x, legendTop-5, 12, 2, curve.colour)
		c.text(x+18, legendTop, 12, "start", curve.name)
		x += legendSpacing / 2
	}
	for level := range load.Level(load.Levels) {
		c.rect(x, legendTop-10, 12, 12, levelColours[level])
		c.text(x+18, legendTop, 12, "start", level.String())
		x += legendSpacing
	}
}

func latencyY(d time.Duration) float64 {
	decades := min(math.Log10(float64(max(d, axisFloor))/float64(axisFloor)), axisDecades)
	return latencyTop + latencyHeight*(1-decades/axisDecades)
}

func (c *canvas) rect(x, y, width, height float64, colour string) {
	fmt.Fprintf(c, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/>`+"\n", x, y, width, height, colour)
}

func (c *canvas) text(x, y float64, size int, anchor, text string) {
	fmt.Fprintf(c, `<text x="%.1f" y="%.1f" font-size="%d" text-anchor="%s" fill="%s">%s</text>`+"\n",
		x, y, size, anchor, inkColour, html.EscapeString(text))
}
