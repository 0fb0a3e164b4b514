<?xml version="1.0" encoding="UTF-8"?>
<!-- IDs, names, types, operations and ranges follow the OMA LwM2M registry. The descriptions are windstrip's. -->
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M-v1_1.xsd">
  <Object ObjectType="MODefinition">
    <Name>LWM2M Security</Name>
    <Description1>One account with a server or a bootstrap server: its address and credentials. Management servers have no access.</Description1>
    <ObjectID>0</ObjectID>
    <ObjectURN>urn:oma:lwm2m:oma:0:1.2</ObjectURN>
    <LWM2MVersion>1.1</LWM2MVersion>
    <ObjectVersion>1.2</ObjectVersion>
    <MultipleInstances>Multiple</MultipleInstances>
    <Mandatory>Mandatory</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>LWM2M Server URI</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration>0..255 bytes</RangeEnumeration>
        <Units></Units>
        <Description>Where the server is, as a `coap://` or `coaps://` URI.</Description>
      </Item>
      <Item ID="1">
        <Name>Bootstrap-Server</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Boolean</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>True for a bootstrap server's account.</Description>
      </Item>
      <Item ID="2">
        <Name>Security Mode</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..4</RangeEnumeration>
        <Units></Units>
        <Description>0 pre-shared key, 1 raw public key, 2 certificate, 3 no security, 4 certificate by EST.</Description>
      </Item>
      <Item ID="3">
        <Name>Public Key or Identity</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Opaque</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The client's PSK identity, public key or certificate, to suit the mode.</Description>
      </Item>
      <Item ID="4">
        <Name>Server Public Key</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Opaque</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The public key or certificate by which the server is trusted.</Description>
      </Item>
      <Item ID="5">
        <Name>Secret Key</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Opaque</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The pre-shared key, or the client's private key.</Description>
      </Item>
      <Item ID="6">
        <Name>SMS Security Mode</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..255</RangeEnumeration>
        <Units></Units>
        <Description>How SMS is protected: 1 DTLS, 2 secure packets, 3 not at all.</Description>
      </Item>
      <Item ID="7">
        <Name>SMS Binding Key Parameters</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Opaque</Type>
        <RangeEnumeration>6</RangeEnumeration>
        <Units></Units>
        <Description>Key parameters for secure SMS packets.</Description>
      </Item>
      <Item ID="8">
        <Name>SMS Binding Secret Key(s)</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Opaque</Type>
        <RangeEnumeration>16,32,48</RangeEnumeration>
        <Units></Units>
        <Description>Keys for secure SMS packets.</Description>
      </Item>
      <Item ID="9">
        <Name>LwM2M Server SMS Number</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The server's telephone number for SMS.</Description>
      </Item>
      <Item ID="10">
        <Name>Short Server ID</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>1..65534</RangeEnumeration>
        <Units></Units>
        <Description>Ties this account to its Server instance. Means nothing for a bootstrap server.</Description>
      </Item>
      <Item ID="11">
        <Name>Client Hold Off Time</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>How long the client waits before it asks to be bootstrapped.</Description>
      </Item>
      <Item ID="12">
        <Name>Bootstrap-Server Account Timeout</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>How long the bootstrap account lasts after a bootstrap; 0 is for ever.</Description>
      </Item>
      <Item ID="13">
        <Name>Matching Type</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..3</RangeEnumeration>
        <Units></Units>
        <Description>The form of Server Public Key: 0 whole, 1 SHA-256, 2 SHA-384, 3 SHA-512.</Description>
      </Item>
      <Item ID="14">
        <Name>SNI</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The host name to ask for in the handshake.</Description>
      </Item>
      <Item ID="15">
        <Name>Certificate Usage</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..3</RangeEnumeration>
        <Units></Units>
        <Description>How Server Public Key is trusted: 0 CA constraint, 1 service certificate constraint, 2 trust anchor, 3 domain-issued certificate (the default).</Description>
      </Item>
      <Item ID="16">
        <Name>DTLS/TLS Ciphersuite</Name>
        <Operations></Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The cipher suites to offer, by IANA number.</Description>
      </Item>
      <Item ID="17">
        <Name>OSCORE Security Mode</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Objlnk</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The OSCORE instance that this account uses.</Description>
      </Item>
      <Item ID="18">
        <Name>Groups To Use by Client</Name>
        <Operations></Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>Key exchange groups to offer, best first.</Description>
      </Item>
      <Item ID="19">
        <Name>Signature Algorithms Supported by Server</Name>
        <Operations></Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>The signatures that the server can check.</Description>
      </Item>
      <Item ID="20">
        <Name>Signature Algorithms To Use by Client</Name>
        <Operations></Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>Signature algorithms to offer, best first.</Description>
      </Item>
      <Item ID="21">
        <Name>Signature Algorithm Certs Supported by Server</Name>
        <Operations></Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>The signatures that the server can check in a certificate.</Description>
      </Item>
      <Item ID="22">
        <Name>TLS 1.3 Features To Use by Client</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>One bit for each feature of TLS 1.3 to use.</Description>
      </Item>
      <Item ID="23">
        <Name>TLS Extensions Supported by Server</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>One bit for each extension that the server has.</Description>
      </Item>
      <Item ID="24">
        <Name>TLS Extensions To Use by Client</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..65535</RangeEnumeration>
        <Units></Units>
        <Description>One bit for each extension to offer.</Description>
      </Item>
      <Item ID="25">
        <Name>Secondary LwM2M Server URI</Name>
        <Operations></Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration>0..255</RangeEnumeration>
        <Units></Units>
        <Description>Further addresses of the same server, which take the same credentials.</Description>
      </Item>
      <Item ID="26">
        <Name>MQTT Server</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Objlnk</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The settings of the MQTT binding.</Description>
      </Item>
      <Item ID="27">
        <Name>LwM2M COSE Security</Name>
        <Operations></Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Objlnk</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The keys for COSE.</Description>
      </Item>
      <Item ID="28">
        <Name>RDS Destination Port</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..15</RangeEnumeration>
        <Units></Units>
        <Description>The server's port on a non-IP link.</Description>
      </Item>
      <Item ID="29">
        <Name>RDS Source Port</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..15</RangeEnumeration>
        <Units></Units>
        <Description>The client's port on a non-IP link.</Description>
      </Item>
      <Item ID="30">
        <Name>RDS Application ID</Name>
        <Operations></Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The name under which those ports are looked up.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
