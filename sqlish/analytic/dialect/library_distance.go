package dialect

import (
	"math"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// earthRadiusKm is the mean radius.
const earthRadiusKm = 6371.0088

func distanceFunctions() []function {
	return []function{inGo("distance_km(float8, float8, float8, float8) float8", distance)}
}

// distance is that along a sphere between two points, each a latitude and a longitude in degrees, by the haversine formula.
func distance(args []schema.Value) (schema.Value, error) {
	const radiansPerDegree = math.Pi / 180
	lat, lon, lat2, lon2 := args[0].Float(), args[1].Float(), args[2].Float(), args[3].Float()
	if math.Abs(lat) > 90 || math.Abs(lat2) > 90 || math.IsInf(lon, 0) || math.IsInf(lon2, 0) {
		return schema.Value{}, schema.Errorf(schema.NumberOutOfRange, "distance_km(%g, %g, %g, %g) is out of range", lat, lon, lat2, lon2).
			WithHint("Each point is a latitude, from -90 to 90, and then a longitude.")
	}
	north, east := math.Sin((lat2-lat)*radiansPerDegree/2), math.Sin((lon2-lon)*radiansPerDegree/2)
	haversine := north*north + math.Cos(lat*radiansPerDegree)*math.Cos(lat2*radiansPerDegree)*east*east
	return schema.NewFloat(schema.Float8, 2*earthRadiusKm*math.Asin(math.Sqrt(min(haversine, 1)))), nil
}
