package ucf

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	pathFormat  = ".json_format.type"
	pathVersion = ".json_format.version"
	pathSensors = ".sensors"
	pathSensor  = pathSensors + "[]"
	pathNames   = pathSensor + ".name"
	pathName    = pathNames + "[]"
	pathSteps   = pathSensor + ".configuration"
	pathStep    = pathSteps + "[]"
	pathType    = pathStep + ".type"
	pathAddress = pathStep + ".address"
	pathData    = pathStep + ".data"
	pathComment = pathStep + ".comment"
)

// shapes lists the values that matter. All others only inform.
var shapes = map[string][]jsonKind{
	pathFormat: {quoted}, pathVersion: {quoted, literal},
	pathSensors: {array}, pathSensor: {object},
	pathNames: {array, quoted}, pathName: {quoted},
	pathSteps: {array}, pathStep: {object},
	pathType: {quoted}, pathAddress: {quoted}, pathData: {quoted, literal},
}

// jsonParser reads the JSON form. Members may come in any order, so a step is
// judged again whenever one of them arrives.
type jsonParser struct {
	jsonScanner
	program

	sensors     int      // those that have ended
	names       []string // of the present sensor
	startsMagn  bool     // the first sensor is a magnetometer
	stepLine    int
	stepMembers map[string]jsonScalar
}

type jsonScalar struct {
	kind jsonKind
	text string
}

func newJSONParser() *jsonParser {
	j := &jsonParser{stepMembers: map[string]jsonScalar{}}
	j.jsonScanner = jsonScanner{visitor: j, allowed: "{"}
	return j
}

func (j *jsonParser) pause() error { return nil }

func (j *jsonParser) end(int) (File, error) {
	if j.comment.unfinished() {
		return File{}, errOpenComment
	}
	if !j.done() {
		return File{}, errors.New("the JSON is cut short; copy the file again or close its brackets")
	}
	return j.File, nil
}

func (j *jsonParser) enter(path string, kind jsonKind, text string, line int) error {
	if kinds, ok := shapes[path]; ok && !slices.Contains(kinds, kind) {
		return fmt.Errorf("%s must be %s", path[1:], kinds[0])
	}
	text = strings.TrimSpace(text)
	switch path {
	case pathFormat:
		if !strings.EqualFold(text, "reg_config") {
			return fmt.Errorf(`the file's type is %.20q; give one of type "reg_config"`, text)
		}
	case pathVersion:
		if major, _, _ := strings.Cut(text, "."); major != "2" {
			return fmt.Errorf("the file's format is version %.20q; export it as version 2 or as .ucf", text)
		}
	case pathSensor:
		j.names = nil
		if j.sensors == 2 || j.startsMagn {
			return errAmbiguous
		}
	case pathNames, pathName:
		return j.addName(strings.ToUpper(text))
	case pathStep:
		j.stepLine = line
		clear(j.stepMembers)
	case pathType, pathAddress, pathData, pathComment:
		if _, twice := j.stepMembers[path]; twice && path != pathComment {
			return fmt.Errorf("the step has two of %q; remove one", path[len(pathStep)+1:])
		}
		j.stepMembers[path] = jsonScalar{kind, text}
		_, err := j.step()
		return err
	}
	return nil
}

var errAmbiguous = errors.New("cannot tell which chip this sensor is; list the main chip and then at most a magnetometer (…MDL, …MDC), or use a .ucf")

func isMagnetometer(part string) bool {
	return strings.HasSuffix(part, "MDL") || strings.HasSuffix(part, "MDC")
}

func (j *jsonParser) addName(name string) error {
	if name == "" {
		return nil
	}
	if j.sensors > 0 && !isMagnetometer(name) {
		return errAmbiguous
	}
	j.names = append(j.names, name)
	j.addPart(name)
	return nil
}

func (j *jsonParser) leave(path string) error {
	switch path {
	case pathStep:
		return j.endStep()
	case pathSensor:
		if j.sensors > 0 && len(j.names) == 0 {
			return errAmbiguous
		}
		j.sensors++
		j.startsMagn = j.startsMagn || j.sensors == 1 && slices.ContainsFunc(j.names, isMagnetometer)
	case "", pathSensors:
		if len(j.Steps) == 0 {
			return errors.New("the JSON has no steps; they belong in sensors[].configuration")
		}
	}
	return nil
}

// step makes what it can of the members that have arrived.
func (j *jsonParser) step() (step Step, err error) {
	step.Line = j.stepLine
	if address, ok := j.stepMembers[pathAddress]; ok {
		if step.Reg, err = parseRegister(address.text); err != nil {
			return step, err
		}
	}
	kind, hasKind := j.stepMembers[pathType]
	data, hasData := j.stepMembers[pathData]
	switch {
	case !hasKind:
	case strings.EqualFold(kind.text, "write"):
		if step.Chip = Main; j.sensors > 0 {
			step.Chip = Magn
		}
		if data.kind == literal {
			err = fmt.Errorf(`the data %s could be decimal or hex; write it as a string such as "0x47"`, data.text)
		} else if hasData {
			step.Value, err = parseByte(data.text)
		}
	case strings.EqualFold(kind.text, "delay"):
		if step.Reg = 0; hasData {
			step.Wait, err = j.parseWait(data.text)
		}
	default:
		err = fmt.Errorf(`a step of type %.20q cannot be run; use only "write" and "delay"`, kind.text)
	}
	return step, err
}

func (j *jsonParser) endStep() error {
	if _, ok := j.stepMembers[pathComment]; ok && len(j.stepMembers) == 1 {
		return nil
	}
	step, err := j.step()
	if err != nil {
		return err
	}
	needed := []string{pathType, pathData}
	if !step.IsWait() {
		needed = append(needed, pathAddress)
	}
	for _, path := range needed {
		if _, ok := j.stepMembers[path]; !ok {
			return fmt.Errorf("the step has no %q; add it", path[len(pathStep)+1:])
		}
	}
	j.add(step)
	return nil
}
