{{- with .Values.ingress }}
{{- if .enabled }}
{{- $host := required "Set ingress.host." .host -}}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: {{- include "turnout.metadata" (list $ "gateway") }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .tlsSecret }}
  tls:
    - {hosts: [{{ quote $host }}], secretName: {{ quote . }}}
  {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ include "turnout.name" $ }}
                port: {number: {{ include "turnout.port" $ }}}
{{- end }}
{{- end }}
