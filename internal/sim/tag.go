package sim

// A tag is a sample that names itself. Its high bytes are a scrambled sample
// number, and its low bytes a check on them that also flips with each sample.

// TagPeriod is the number of samples after which a kind's tags repeat.
func TagPeriod(k Kind) int64 {
	switch k {
	case Pressure:
		return 1 << 16
	case Humidity:
		return 1 << 10
	}
	return 1 << 22
}

// TagWords returns the signed words of sample n under [Options.Tagged]: X, Y
// and Z with 12 bits at the top of 16, or else 24 bits of pressure or 16 of
// humidity and two zeros. A part with fewer bits gives the top ones.
func TagWords(k Kind, n int64) [3]int32 { return tag(k, uint32(n&(TagPeriod(k)-1))) }

// TagNumber is the inverse of [TagWords], modulo [TagPeriod]. Shift the words of
// an 8-bit or right-justified part to the top of 16 bits first.
//
// An unsettled sample is never ok, nor are three axes mixed or torn from two
// samples in a row. Of other damage, about one in a thousand passes with a far-off
// number; more does with 10 bits, and one in four with 8.
func TagNumber(k Kind, sample [3]int32) (n int64, ok bool) {
	var number uint32
	masks := []int32{0xFFFF, 0xFFC0, 0xFF00}
	switch k {
	case Pressure:
		number, masks = unscramble(k, byte(sample[0]>>16), byte(sample[0]>>8), 0)&0xFFFF, []int32{0xFFFFFF}
	case Humidity:
		number, masks = unscramble(k, byte(sample[0]>>8), 0, 0)&0xFF|uint32(sample[0]>>5&3)<<8, masks[:1]
	default:
		number = unscramble(k, byte(sample[0]>>8), byte(sample[1]>>8), byte(sample[2]>>8))
	}
	want, whole := TagWords(k, int64(number)), masks[0]
	for _, mask := range masks {
		if sample[0]&whole == want[0]&mask && sample[1]&whole == want[1]&mask && sample[2]&whole == want[2]&mask {
			return int64(number), true
		}
	}
	return 0, false
}

// unsettledTag looks like the tag of sample n, but is nobody's.
func unsettledTag(k Kind, n int64) words {
	if k == Pressure || k == Humidity {
		return words{TagWords(k, n)[0] ^ 1}
	}
	return tag(k, uint32(n&(TagPeriod(k)-1)+TagPeriod(k)))
}

func tag(k Kind, n uint32) words {
	high, check, flip := scramble(k, n), hash(n), int32(n&1)<<7
	switch k {
	case Pressure:
		return words{int32(int8(high[0]))<<16 | int32(high[1])<<8 | flip | int32(check&0x7F)}
	case Humidity:
		return words{int32(int8(high[0]))<<8 | flip | int32(n>>8)<<5 | int32(check&0x1F)}
	case Magn:
		flip ^= 0x80
	}
	// Dealing the checks from one deck keeps any two words of a frame apart.
	deck := [8]int32{0, 1, 2, 3, 4, 5, 6, 7}
	for i := range uint64(6) {
		j := i + check%(8-i)
		deck[i], deck[j], check = deck[j], deck[i], check/(8-i)
	}
	var sample words
	for axis, card := range deck[k%2*3:][:3] {
		sample[axis] = int32(int8(high[axis]))<<8 | flip | card<<4
	}
	return sample
}

// tagStrides make every high byte change with every sample. The first is its own
// inverse modulo 256.
var tagStrides = [3]byte{127, 37, 101}

// tagCarry throws the number beyond the period when Y's high byte is a neighbour's.
const tagCarry = 3

// tagOrigin keeps the kinds apart, and a sample of zeros from being anyone's.
func tagOrigin(k Kind, place int) byte { return byte(0x35 + 0x2B*int(k) + 0x59*place) }

func scramble(k Kind, n uint32) [3]byte {
	return [3]byte{
		tagOrigin(k, 0) + tagStrides[0]*byte(n),
		tagOrigin(k, 1) + tagStrides[1]*byte(n) + byte(n>>8),
		tagOrigin(k, 2) + tagStrides[2]*byte(n) + tagCarry*byte(n>>8) + byte(n>>16),
	}
}

func unscramble(k Kind, first, second, third byte) uint32 {
	low := (first - tagOrigin(k, 0)) * tagStrides[0]
	middle := second - tagOrigin(k, 1) - tagStrides[1]*low
	top := third - tagOrigin(k, 2) - tagStrides[2]*low - tagCarry*middle
	return uint32(top)<<16 | uint32(middle)<<8 | uint32(low)
}

func hash(n uint32) uint64 {
	const golden = 0x9E3779B97F4A7C15
	h := (uint64(n) + 1) * golden
	h = (h ^ h>>29) * golden
	return h >> 24
}
