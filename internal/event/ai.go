package event

import "strings"

// AIDetection describes a security risk that Box AI found in the input to an AI agent. The kind of risk is in Alert.RuleCategory.
type AIDetection struct{ AgentID, Confidence, Action string }

func (f *Facts) addAIDetection(detection value) {
	for key, v := range detection.Members() {
		switch key {
		case "detector_type":
			f.Alert.RuleCategory = text(v)
		case "agent_id":
			f.AI.AgentID = text(v)
		case "confidence_level":
			f.AI.Confidence = strings.ToLower(text(v))
		case "action":
			f.AI.Action = strings.ToLower(text(v))
		}
	}
}
