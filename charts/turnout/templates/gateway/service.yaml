apiVersion: v1
kind: Service
metadata:
  name: {{ include "turnout.name" . }}
  namespace: {{ .Release.Namespace }}
  labels: {{- include "turnout.labels" (list . "gateway") | nindent 4 }}
  {{- with .Values.gateway.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.gateway.service.type }}
  selector: {{- include "turnout.selector" (list . "gateway") | nindent 4 }}
  ports:
    - name: {{ include "turnout.scheme" . }}
      appProtocol: {{ include "turnout.scheme" . }}
      port: {{ include "turnout.port" . }}
      targetPort: public
