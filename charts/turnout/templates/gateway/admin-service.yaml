{{- /* The operator finds the gateway's pods through this Service's EndpointSlices. */ -}}
apiVersion: v1
kind: Service
metadata: {{- include "turnout.metadata" (list . "admin") }}
spec:
  selector: {{- include "turnout.selector" (list . "gateway") | nindent 4 }}
  ports:
    - {name: admin, port: 9090, targetPort: admin}
