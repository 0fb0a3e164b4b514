<?xml version="1.0" encoding="UTF-8"?>
<!-- IDs, names, types, operations and ranges follow the OMA LwM2M registry. The descriptions are windstrip's. -->
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M-v1_1.xsd">
  <Object ObjectType="MODefinition">
    <Name>LwM2M Server</Name>
    <Description1>How the client registers with one management server and reports to it.</Description1>
    <ObjectID>1</ObjectID>
    <ObjectURN>urn:oma:lwm2m:oma:1:1.2</ObjectURN>
    <LWM2MVersion>1.2</LWM2MVersion>
    <ObjectVersion>1.2</ObjectVersion>
    <MultipleInstances>Multiple</MultipleInstances>
    <Mandatory>Mandatory</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Short Server ID</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>1..65534</RangeEnumeration>
        <Units></Units>
        <Description>The number by which other objects refer to this server.</Description>
      </Item>
      <Item ID="1">
        <Name>Lifetime</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>How long a registration lasts without an Update.</Description>
      </Item>
      <Item ID="2">
        <Name>Default Minimum Period</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>The `pmin` of observations that set none.</Description>
      </Item>
      <Item ID="3">
        <Name>Default Maximum Period</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>The `pmax` of observations that set none.</Description>
      </Item>
      <Item ID="4">
        <Name>Disable</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>De-registers, and stays away for Disable Timeout.</Description>
      </Item>
      <Item ID="5">
        <Name>Disable Timeout</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>How long Disable lasts; a day if absent.</Description>
      </Item>
      <Item ID="6">
        <Name>Notification Storing When Disabled or Offline</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Boolean</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Whether notifications that cannot be sent are kept for later.</Description>
      </Item>
      <Item ID="7">
        <Name>Binding</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The transports for this server, such as `U` for UDP.</Description>
      </Item>
      <Item ID="8">
        <Name>Registration Update Trigger</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Sends an Update now.</Description>
      </Item>
      <Item ID="9">
        <Name>Bootstrap-Request Trigger</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Starts a client-initiated bootstrap.</Description>
      </Item>
      <Item ID="10">
        <Name>APN Link</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Objlnk</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The APN profile through which this server is reached.</Description>
      </Item>
      <Item ID="11">
        <Name>TLS-DTLS Alert Code</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..255</RangeEnumeration>
        <Units></Units>
        <Description>The latest TLS or DTLS alert from this server.</Description>
      </Item>
      <Item ID="12">
        <Name>Last Bootstrapped</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Time</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>When a bootstrap last changed this account.</Description>
      </Item>
      <Item ID="13">
        <Name>Registration Priority Order</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>This server's turn among the registrations, lowest first.</Description>
      </Item>
      <Item ID="14">
        <Name>Initial Registration Delay Timer</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>The wait before the first attempt to register.</Description>
      </Item>
      <Item ID="15">
        <Name>Registration Failure Block</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Boolean</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Whether servers later in the order wait while this one fails.</Description>
      </Item>
      <Item ID="16">
        <Name>Bootstrap on Registration Failure</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Boolean</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Whether a failed registration leads to a bootstrap.</Description>
      </Item>
      <Item ID="17">
        <Name>Communication Retry Count</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The attempts in one sequence of retries.</Description>
      </Item>
      <Item ID="18">
        <Name>Communication Retry Timer</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>The wait before the first retry, which doubles with each further one.</Description>
      </Item>
      <Item ID="19">
        <Name>Communication Sequence Delay Timer</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>Seconds between two sequences of retries.</Description>
      </Item>
      <Item ID="20">
        <Name>Communication Sequence Retry Count</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The sequences of retries after which registration has failed.</Description>
      </Item>
      <Item ID="21">
        <Name>Trigger</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Boolean</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Whether the server may wake the client by SMS.</Description>
      </Item>
      <Item ID="22">
        <Name>Preferred Transport</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The transport to try first, as one letter of a binding.</Description>
      </Item>
      <Item ID="23">
        <Name>Mute Send</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Boolean</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>True stops Send operations to this server.</Description>
      </Item>
      <Item ID="24">
        <Name>Alternate APN Links</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Objlnk</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Other APN profiles that lead to this server.</Description>
      </Item>
      <Item ID="25">
        <Name>Supported Server Versions</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The versions of LwM2M that the server speaks.</Description>
      </Item>
      <Item ID="26">
        <Name>Default Notification Mode</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..1</RangeEnumeration>
        <Units></Units>
        <Description>1 makes notifications confirmable where no `con` says otherwise.</Description>
      </Item>
      <Item ID="27">
        <Name>Profile ID Hash Algorithm</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration>0..255</RangeEnumeration>
        <Units></Units>
        <Description>The hash that the server wants in a Profile ID.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
