{{- define "turnout.name" -}}
{{ .Values.fullnameOverride | default .Release.Name | trunc 40 | trimSuffix "-" }}
{{- end }}

{{/* These take (list $ component). */}}
{{- define "turnout.selector" -}}
app.kubernetes.io/name: turnout
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "turnout.labels" -}}
{{- $ := first . -}}
{{ include "turnout.selector" . }}
app.kubernetes.io/version: {{ $.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $.Release.Service }}
helm.sh/chart: {{ $.Chart.Name }}-{{ $.Chart.Version | replace "+" "_" }}
{{- end }}

{{/* The metadata of an object named after its component, indented to follow "metadata:". */}}
{{- define "turnout.metadata" -}}
{{- $ := first . }}
  name: {{ include "turnout.name" $ }}-{{ last . }}
  namespace: {{ $.Release.Namespace }}
  labels: {{- include "turnout.labels" . | nindent 4 }}
{{- end }}

{{- define "turnout.podMetadata" -}}
{{- $values := get (first .).Values (last .) -}}
labels:
  {{- include "turnout.selector" . | nindent 2 }}
  {{- with $values.podLabels }}{{ toYaml . | nindent 2 }}{{ end }}
{{- with $values.podAnnotations }}
annotations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{/* What every pod's spec has, for the restricted Pod Security level among other things. */}}
{{- define "turnout.podSpec" -}}
{{- $ := first . -}}
{{- $values := get $.Values (last .) | default $.Values.gateway -}}
{{- $user := ternary 999 1000 (eq (last .) "redis") -}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: {{ $user }}
  runAsGroup: {{ $user }}
  fsGroup: {{ $user }}
  seccompProfile: {type: RuntimeDefault}
{{- range $field, $value := merge (pick $values "nodeSelector" "tolerations" "priorityClassName") (pick $.Values "imagePullSecrets") }}
{{- with $value }}
{{ $field }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- if ne (last .) "test" }}
{{- with $values.affinity }}
affinity: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{- define "turnout.spread" -}}
topologySpreadConstraints:
{{- with (get (first .).Values (last .)).topologySpreadConstraints }}
  {{- toYaml . | nindent 2 }}
{{- else }}
{{- range $key := list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
  - topologyKey: {{ $key }}
    maxSkew: 1
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels: {{- include "turnout.selector" $ | nindent 8 }}
{{- end }}
{{- end }}
{{- end }}

{{- define "turnout.containerSecurity" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{- define "turnout.image" -}}
{{- $repository := required "Set image.repository: no Turnout image is published. docs/install.md says how to build one." .Values.image.repository -}}
{{- $tag := .Values.image.tag | default .Chart.AppVersion -}}
image: {{ printf "%s:%s" $repository (toJson $tag | trimAll "\"") | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{ include "turnout.containerSecurity" . }}
{{- end }}

{{- define "turnout.probes" -}}
startupProbe:
  httpGet: {path: /healthz, port: admin}
  periodSeconds: 1
  failureThreshold: 120
readinessProbe:
  httpGet: {path: /readyz, port: admin}
  periodSeconds: 2
  timeoutSeconds: 3
livenessProbe:
  httpGet: {path: /healthz, port: admin}
  timeoutSeconds: 5
  failureThreshold: 6
{{- end }}

{{- define "turnout.nodeOptions" -}}
- name: NODE_OPTIONS
  value: --max-old-space-size-percentage=50 --max-semi-space-size=8
{{- end }}

{{/* As many as SHARD_COUNT in crds/src/shards.ts, as JSON. */}}
{{- define "turnout.configSecrets" -}}
{{- $names := list -}}
{{- range until 16 }}{{ $names = append $names (printf "%s-config-%d" (include "turnout.name" $) .) }}{{ end -}}
{{ toJson $names }}
{{- end }}

{{- define "turnout.port" -}}
{{ .Values.gateway.service.port | default (ternary 80 443 (empty .Values.gateway.tls.existingSecret)) }}
{{- end }}

{{- define "turnout.scheme" -}}
{{ ternary "http" "https" (empty .Values.gateway.tls.existingSecret) }}
{{- end }}

{{- define "turnout.redisPassword" -}}
secretKeyRef:
{{- if .Values.redis.existingSecret }}
  name: {{ .Values.redis.existingSecret | quote }}
  key: {{ .Values.redis.existingSecretKey | quote }}
{{- else }}
  name: {{ include "turnout.name" . }}-redis
  key: password
{{- end }}
{{- end }}

{{- define "turnout.serviceAccount" -}}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "turnout.metadata" . }}
  {{- with (get (first .).Values (last .)).serviceAccount.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}

{{/* Binds the Role of the same name to a component. Takes (dict "root" "component" "kind" "name" "namespace"). */}}
{{- define "turnout.binding" -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}Binding
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ . | quote }}
  {{- end }}
  labels: {{- include "turnout.labels" (list .root .component) | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ .kind }}, name: {{ .name }}}
subjects:
  - kind: ServiceAccount
    name: {{ include "turnout.name" .root }}-{{ .component }}
    namespace: {{ .root.Release.Namespace }}
{{- end }}
