apiVersion: v1
kind: Service
metadata: {{- include "turnout.metadata" (list . "operator") }}
spec:
  clusterIP: None
  selector: {{- include "turnout.selector" (list . "operator") | nindent 4 }}
  ports:
    - {name: admin, port: 9090, targetPort: admin}
