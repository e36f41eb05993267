apiVersion: v2
name: turnout
description: A Kubernetes-native LLM gateway
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.30.0-0"
keywords: [llm, gateway, openai]
