{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- $pods := dict }}
{{- range list "gateway" "operator" "redis" }}
{{- $_ := set $pods . (dict "matchLabels" (include "turnout.selector" (list $ .) | fromYaml)) }}
{{- end }}
{{- $admin := dict "ports" (list (dict "port" "admin")) "from" (prepend .metricsFrom (dict "podSelector" $pods.operator)) }}
{{- $public := dict "ports" (list (dict "port" "public")) }}
{{- with .callersFrom }}
{{- $tests := dict "podSelector" (dict "matchLabels" (include "turnout.selector" (list $ "test") | fromYaml)) }}
{{- $_ := set $public "from" (append . $tests) }}
{{- end }}
{{- $rules := dict "gateway" (list $public $admin) "operator" (list $admin) }}
{{- if not $.Values.redis.externalUrl }}
{{- $_ := set $rules "redis" (list (dict "ports" (list (dict "port" "redis")) "from" (list (dict "podSelector" $pods.gateway)))) }}
{{- end }}
{{- range $component, $ingress := $rules }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "turnout.metadata" (list $ $component) }}
spec:
  podSelector: {{- toYaml (get $pods $component) | nindent 4 }}
  policyTypes: [Ingress]
  ingress: {{- toYaml $ingress | nindent 4 }}
{{- end }}
{{- end }}
{{- end }}
